---
cbc_needs_packing: >-
  {{ ansible_play_hosts | map('extract', hostvars) | map(attribute='cbc_package', default='') is not all }}
cbc_stamp: "{{ cbc_installed.stdout_lines[0] }} {{ cbc_secret_digest }}"
