---
- name: Start the site of the origin's own browsers
  ansible.builtin.import_role:
    name: base
    tasks_from: start.yml
  vars:
    cbc_units: "{{ cbc_part.browsers }}"

# Not before a run, whose caches must be cold.
- name: Try a standing testbed
  when: cbc_plan.token == ''
  vars:
    cbc_sites: "{{ cbc_plan.roles.sites | dict2items | selectattr('value.host', '==', inventory_hostname) }}"
    cbc_enter: nsenter --net=/run/globecbc-links/{{ item.key }}
  block:
    - name: Fetch a page from each site
      ansible.builtin.command: >-
        {{ cbc_enter }} python3 -c
        'import sys, urllib.request as web; web.build_opener(web.ProxyHandler({})).open(sys.argv[1], timeout=60)'
        http://{{ item.value.address }}/
      loop: "{{ cbc_sites }}"
      loop_control:
        label: "{{ item.key }}"
      changed_when: false

    - name: Say how to reach them
      ansible.builtin.debug:
        msg: sudo {{ cbc_enter }} curl http://{{ item.value.address }}/
      loop: "{{ cbc_sites }}"
      loop_control:
        label: "{{ item.key }}"
