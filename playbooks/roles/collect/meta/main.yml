---
dependencies:
  - base
