---
# Writes cbc_cache_settings for cbc_service, which is edge or origin, and runs its unit on them.
- name: Look for a configuration that is not ours
  ansible.builtin.command:
    argv: [grep, -FLs, "{{ cbc_signature }}", "{{ cbc_cache_config }}/{{ cbc_service }}.toml"]
  register: cbc_foreign
  changed_when: false
  failed_when: false
  check_mode: false

- name: Keep it
  ansible.builtin.fail:
    msg: >-
      {{ cbc_foreign.stdout }} was not written by these playbooks.
      Move it away, and give its settings in the inventory.
  when: cbc_foreign.stdout | length > 0

# Before they replace settings that work.
- name: Try the settings
  ansible.builtin.command:
    argv: "{{ cbc_trial + ['--config', '/dev/stdin'] }}"
    stdin: "{{ lookup('ansible.builtin.template', 'proxy.toml.j2') }}"
  no_log: true
  register: cbc_tried
  changed_when: false
  failed_when: false

- name: Say what is wrong with them
  ansible.builtin.fail:
    msg: "{{ cbc_trial | join(' ') }} says:\n{{ cbc_tried.stdout }}{{ cbc_tried.stderr }}"
  when: cbc_tried.rc != 0

- name: Write the configuration
  ansible.builtin.template:
    src: proxy.toml.j2
    dest: "{{ cbc_cache_config }}/{{ cbc_service }}.toml"
    group: globecbc
    mode: "0640"
  no_log: true
  register: cbc_configured

- name: Run the service, now and at each boot
  ansible.builtin.systemd:
    name: globecbc-{{ cbc_service }}.service
    enabled: true
    state: "{{ 'restarted' if cbc_configured.changed or cbc_secret_is_new else 'started' }}"
