"""OpenDSS circuits. OpenDSS itself runs the script, and Relume reads what it has built."""
