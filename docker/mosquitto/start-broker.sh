#!/bin/sh
# Makes an account of each secret, and starts Mosquitto.
set -eu
umask 077
for secret in /run/secrets/*; do
  printf '%s:%s\n' "${secret##*/}" "$(cat "$secret")"
done > /tmp/passwords
mosquitto_passwd -U /tmp/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
