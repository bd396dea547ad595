"""The tables, gene trees and page of `loci`."""
