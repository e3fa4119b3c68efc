"""The experiments of Tsang et al. (2019), and an ablation of the default solver."""
