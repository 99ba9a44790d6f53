"""MATPOWER cases, read without MATLAB."""
