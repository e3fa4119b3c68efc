# A GPU where there is one, else the CPU.
name: auto
engine: null
threads: null
memory: null
strict: false
