"""The Lark grammar, shipped as `loader.grammar`."""
