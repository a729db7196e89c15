---
# Changes nothing on the hosts.
- name: Check the inventory
  ansible.builtin.import_playbook: groups.yml

- name: Check the hosts
  hosts: origin:edges:browsers
  gather_facts: false
  any_errors_fatal: true
  roles:
    - base
    - preflight
  post_tasks:
    - name: Tell cbc-lab of the hosts
      when: cbc_hosts_file is defined and inventory_hostname == cbc_origin_host
      block:
        - name: Refuse an inventory that is not a testbed's
          ansible.builtin.fail:
            msg: >-
              The inventory sets cbc_database, so it is for the cache alone.
              Give experiments an inventory without it.
          when: cbc_is_cache_only
        - name: Write them down
          ansible.builtin.copy:
            content: "{{ cbc_hosts | to_json }}"
            dest: "{{ cbc_hosts_file }}"
            mode: "0600"
          delegate_to: localhost
          vars:
            ansible_connection: local
            ansible_become: false
