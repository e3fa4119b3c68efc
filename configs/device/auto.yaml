# A GPU where there is one and the network is large enough to gain from it, else the CPU.
name: auto
engine: null
threads: null
memory: null
strict: false
