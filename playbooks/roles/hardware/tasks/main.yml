---
# The limits are the hardware profile's: cbc_profile, or cbc_settings such as edge.cpu=0.5.
- name: Give each node a slice with its limits
  ansible.builtin.template:
    src: node.slice.j2
    dest: /etc/systemd/system/{{ item.key }}
    mode: "0644"
  loop: "{{ cbc_part.slices | dict2items }}"
  loop_control:
    label: "{{ item.key }}"
  register: cbc_slices

- name: Have systemd read them  # noqa: no-handler (the next role starts services in them)
  ansible.builtin.systemd:
    daemon_reload: true
  when: cbc_slices is changed
