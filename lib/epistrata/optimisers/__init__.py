"""Layer 4: searches for contact rates, policies, vaccine splits and plans."""
