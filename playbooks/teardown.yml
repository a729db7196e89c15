---
# Removes what the other playbooks made. A host that cannot be reached fails, and the others are cleared.
- name: Check the inventory
  ansible.builtin.import_playbook: steps/groups.yml

- name: Tear down
  hosts: origin:edges:browsers
  gather_facts: false
  become: true
  roles:
    - base
    - teardown
