---
- name: Check that the inventory has its groups
  ansible.builtin.fail:
    msg: >-
      The inventory has no host in the group{{ 's' if cbc_empty | length > 1 }} {{ cbc_empty | join(', ') }}.
      Group names are in lower case.
      See the examples in {{ role_path | realpath | dirname | dirname }}/inventories.
  when: cbc_empty | length > 0
  vars:
    cbc_filled: "{{ groups | dict2items | selectattr('value') | map(attribute='key') | list }}"
    cbc_any_database: "{{ hostvars.values() | selectattr('cbc_database', 'defined') | list | length > 0 }}"
    cbc_needed: "{{ ['origin', 'edges'] + ([] if cbc_any_database else ['browsers']) }}"
    cbc_empty: "{{ cbc_needed | reject('in', cbc_filled) | list }}"

- name: Check that there is one origin
  ansible.builtin.fail:
    msg: The group origin has {{ groups.origin | join(', ') }}. Leave one host in it.
  when: groups.origin | length > 1
