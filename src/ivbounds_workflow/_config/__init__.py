"""The workflow's config, as typed sections that also make its JSON schema."""
