#!/bin/sh
# Makes an account of each secret, with __ in its name for /, and starts Mosquitto.
set -eu
umask 077
for secret in /run/secrets/*; do
  printf '%s:%s\n' "$(echo "${secret##*/}" | sed 's|__|/|g')" "$(cat "$secret")"
done > /tmp/passwords
mosquitto_passwd -U /tmp/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
