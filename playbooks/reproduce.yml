---
# Provisions the hosts, runs experiments on them and writes the reports: `cbc-lab run --inventory`.
- name: Check the inventory
  ansible.builtin.import_playbook: steps/groups.yml

- name: Run the experiments
  hosts: localhost
  gather_facts: false
  roles:
    - base
    - reproduce
