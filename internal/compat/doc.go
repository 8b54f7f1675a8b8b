// Package compat holds the tree to its promises about earlier releases, as docs/compatibility.md
// states them. Its tests take each release from git history, so they have the build tag "release"
// and run by make test-release. They know either tree only by its commands and exported API.
package compat
