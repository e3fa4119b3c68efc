# The CPU.
name: cpu
engine: null
threads: null
memory: null
strict: false
