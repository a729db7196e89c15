---
- name: Give the standbys the origin's data
  ansible.builtin.include_tasks: standby.yml
  when: not cbc_is_cache_only and cbc_plan.roles.hosts.values() | selectattr('has_standby') | list | length > 0

- name: Start the site, and the proxy, standby or local store that the architecture has
  ansible.builtin.import_role:
    name: base
    tasks_from: start.yml
  vars:
    cbc_units: "{{ [] if cbc_is_cache_only else cbc_part.edge }}"

- name: Run the cache before an existing database
  ansible.builtin.include_tasks: cache.yml
  when: cbc_is_cache_only and 'edges' in group_names
