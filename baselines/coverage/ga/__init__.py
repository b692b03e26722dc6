"""The genetic algorithms of Kookhahi (2016): one loop, composed from shared operators."""
