"""The antenna arrays' geometry, and the bound that it sets on an angle."""
