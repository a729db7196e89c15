---
- name: Install the package
  ansible.builtin.import_tasks: package.yml

- name: Prepare for a testbed
  ansible.builtin.include_tasks: testbed.yml
  when: not cbc_is_cache_only

- name: Prepare for the cache alone
  ansible.builtin.include_tasks: cache.yml
  when: cbc_is_cache_only
