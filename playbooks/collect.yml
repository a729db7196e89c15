---
# Fetches each host's logs and counters, and the raw latency CSVs of the last run, into cbc_collect_to.
# A host that cannot be reached fails, and the others are collected.
- name: Check the inventory
  ansible.builtin.import_playbook: steps/groups.yml

- name: Collect
  hosts: origin:edges:browsers
  gather_facts: false
  become: true
  roles:
    - base
    - collect
  post_tasks:
    - name: Say where the files are
      ansible.builtin.debug:
        msg: "{{ cbc_collect_root }}"
      run_once: true
