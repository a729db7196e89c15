---
# testbed/hosts/layout.hpp and the units in packaging/ use the same folders.
cbc_lab_config: /etc/globecbc-lab
cbc_lab_state: /var/lib/globecbc-lab
cbc_cache_config: /etc/globecbc
cbc_cache_secrets: /etc/globecbc/generated
# The package, and the record of what came with it.
cbc_setup: /var/lib/globecbc-setup
# The login user owns it. Ansible would read a file that only root can fetch into memory whole.
cbc_outbox: /var/lib/globecbc-setup/outbox
# A file of the cache's that lacks this line is its user's own.
cbc_signature: "# Written by GlobeCBC's playbooks, which overwrite it. Change the inventory instead."

cbc_origin_host: "{{ groups.origin[0] }}"
cbc_is_cache_only: "{{ cbc_database | string | length > 0 }}"
cbc_working_folder: "{{ '.' | realpath }}"
cbc_assignments: >-
  {{ (['profile=' ~ cbc_profile | to_json] if cbc_profile else [])
     + ([cbc_settings] if cbc_settings is string else cbc_settings) }}
cbc_set_arguments: "{{ cbc_assignments | map('regex_replace', '^', '--set=') | list }}"

# This host's slices and units, and the host that loads the data.
cbc_part: "{{ cbc_plan.roles.hosts[inventory_hostname] }}"
cbc_data_host: "{{ cbc_plan.roles.data_host }}"
cbc_data_folder: "{{ cbc_lab_state }}/data/{{ cbc_plan.roles.data }}"
