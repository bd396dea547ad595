"""The reader of NEXUS: its blocks, matrices, trees and sets."""
