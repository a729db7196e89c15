---
cbc_all_hosts: "{{ (groups.origin + groups.edges + groups.browsers | default([])) | unique }}"
cbc_facts: "{{ dict(cbc_description.stdout | default('') | regex_findall('cbc:(\\w+)=([^\\r\\n]*)')) }}"
cbc_own_address: "{{ cbc_address or cbc_facts.address | default('') }}"
cbc_number: "(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"

# The first that holds is reported.
cbc_faults:
  - holds: "{{ cbc_description is unreachable }}"
    text: >-
      {{ inventory_hostname }} cannot be reached ({{ cbc_description.msg | default('') | trim }}).
      Check that it is up, and that `ssh` logs in to it with no question.
  - holds: "{{ cbc_facts.system | default('') != 'debian-12' }}"
    text: >-
      {{ inventory_hostname }} runs {{ cbc_facts.title | default('an unknown system') }}, which is not supported.
      Use a host with Debian 12.
  - holds: "{{ 'systemd' not in cbc_facts }}"
    text: "{{ inventory_hostname }} was not booted with systemd, which runs our services. Use a host that was."
  - holds: "{{ 'python' not in cbc_facts }}"
    text: "{{ inventory_hostname }} lacks Python, which Ansible needs. Run there: apt-get install python3"
  - holds: "{{ inventory_hostname is search('/') }}"
    text: The name {{ inventory_hostname }} has a slash. Give the host another name, and an ansible_host.
  - holds: "{{ cbc_own_address | string is not match('(' ~ cbc_number ~ '[.]){3}' ~ cbc_number ~ '$') }}"
    text: >-
      {{ inventory_hostname }} has no IPv4 address{{ ', but ' ~ cbc_address if cbc_address }}.
      Set its cbc_address to the one by which the other hosts reach it.
  - holds: "{{ cbc_wan_backend not in ['auto', 'netem', 'tun'] }}"
    text: Hosts have no back end called {{ cbc_wan_backend }}. Choose auto, netem or tun.
  - holds: "{{ not 1024 <= cbc_wan_first_port | int <= 65000 }}"
    text: cbc_wan_first_port is {{ cbc_wan_first_port }}. Choose a port from 1024 to 65000.
  - holds: "{{ cbc_database != hostvars[cbc_origin_host].cbc_database | default('') }}"
    text: cbc_database differs between the hosts. Set it, and the database's other variables, under [all:vars].
  - holds: "{{ cbc_origin_host not in ansible_play_hosts_all }}"
    text: The origin holds the secrets. Add {{ cbc_origin_host }} to --limit.
  - holds: "{{ not cbc_is_cache_only and ansible_play_hosts_all | length < cbc_all_hosts | length }}"
    text: A testbed's hosts are set up together. Leave out --limit.
