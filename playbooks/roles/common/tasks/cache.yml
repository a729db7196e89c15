---
- name: Make the folder of the secrets
  ansible.builtin.file:
    path: "{{ cbc_cache_secrets }}"
    state: directory
    mode: "0755"

- name: Share the link's secret
  ansible.builtin.import_role:
    name: base
    tasks_from: share_secret.yml
  vars:
    cbc_secret_file: "{{ cbc_cache_secrets }}/link.secret"
    cbc_secret_group: globecbc
