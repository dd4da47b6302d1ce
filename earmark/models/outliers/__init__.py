"""Style spaces, references and outlier scores (Panteli et al. 2017)."""
