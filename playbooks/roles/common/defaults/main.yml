---
# The .deb to install. If empty, cbc-lab packs itself, so the hosts run the control machine's build.
cbc_package: ""
