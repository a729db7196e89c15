#!/bin/sh
# Prints what the preflight asks of a host. It must work on any system, so that a wrong one can be named.
PRETTY_NAME=$(uname -sr)
# shellcheck source=/dev/null
[ -r /etc/os-release ] && . /etc/os-release
echo "cbc:system=${ID:-}-${VERSION_ID:-}"
echo "cbc:title=$PRETTY_NAME"
echo "cbc:user=$(id -u)"
[ -d /run/systemd/system ] && echo cbc:systemd=yes
[ -x /usr/bin/python3 ] && echo cbc:python=yes
for address in $(echo "${SSH_CONNECTION:-}" | cut -d ' ' -f 3) $(hostname -I 2>/dev/null); do
  case $address in
    *:* | 127.*) ;;
    *) echo "cbc:address=$address" && break ;;
  esac
done
exit 0
