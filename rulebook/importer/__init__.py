"""From BDEW's tables to a rulebook's files."""
