package main

func Example() {
	main()
	// Output:
	// true
	// you are not a member of this channel
}
