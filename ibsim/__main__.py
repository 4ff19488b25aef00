from ibsim.cli import main

main()
