"""The only code that touches the shares. It knows no market."""
