"""The market's rules: frozen values in, frozen values out."""
