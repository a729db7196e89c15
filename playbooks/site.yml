---
# Provisions an inventory's hosts, and leaves a testbed of one architecture standing on them.
# With cbc_database, it puts only the cache before that database. See docs/hosts.md.
- name: Check the inventory and its hosts
  ansible.builtin.import_playbook: steps/check.yml

- name: Provision the hosts
  hosts: origin:edges:browsers
  gather_facts: false
  become: true
  any_errors_fatal: true
  pre_tasks:
    - name: With --check, end here, as each later step needs the one before to have happened
      ansible.builtin.meta: end_play
      when: ansible_check_mode
  roles:
    - base
    - common
    - role: plan
      when: not cbc_is_cache_only
    - role: hardware
      when: not cbc_is_cache_only
    - role: wan
      when: not cbc_is_cache_only
    - memcached
    - origin
    - edge
    - role: browsers
      when: not cbc_is_cache_only
