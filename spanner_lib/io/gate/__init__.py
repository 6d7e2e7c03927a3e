"""The rules that give every input its meaning, whatever its format."""
