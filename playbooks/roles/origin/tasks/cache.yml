---
- name: Check the database, and run the origin service
  ansible.builtin.import_role:
    name: base
    tasks_from: run_cache.yml
  vars:
    cbc_service: origin
    cbc_trial: cbc-proxy doctor
    cbc_cache_settings: "{{ cbc_usual_settings | combine(cbc_origin_settings) }}"
    cbc_usual_settings:
      db: "{{ lookup('ansible.builtin.template', 'connection.j2') | trim }}"
      listen: 0.0.0.0:{{ cbc_origin_port }}
      secret-file: "{{ cbc_cache_secrets }}/link.secret"
