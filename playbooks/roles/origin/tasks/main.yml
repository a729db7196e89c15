---
- name: Run a testbed's origin
  ansible.builtin.include_tasks: testbed.yml
  when: not cbc_is_cache_only and inventory_hostname == cbc_data_host

- name: Run the origin service before an existing database
  ansible.builtin.include_tasks: cache.yml
  when: cbc_is_cache_only and inventory_hostname == cbc_origin_host
