from cgbench.cli import main

main()
