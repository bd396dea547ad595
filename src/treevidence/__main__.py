from treevidence.cli import main

main()
