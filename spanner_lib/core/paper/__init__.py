"""The construction of Cen, Duan and Gu, one file for each of its ideas."""
