package sandbox

import (
	"fmt"
	"os"
	"strings"
	"syscall"

	"airbed/testbed/internal/engine"
	"airbed/testbed/internal/shellword"
)

// A restriction is a sysctl that, at one value, keeps user namespaces from all but root.
type restriction struct {
	key, value string
	// errnos are how it shows, and remedy is what helps besides sudo.
	errnos []syscall.Errno
	remedy string
}

var restrictions = []restriction{
	{"user.max_user_namespaces", "0", []syscall.Errno{syscall.ENOSPC}, "raise that limit"},
	{"kernel.unprivileged_userns_clone", "0", []syscall.Errno{syscall.EPERM}, "set that to 1"},
	// Ubuntu from 24.04. The namespace is made, and what fails is the first use of a capability in it.
	{"kernel.apparmor_restrict_unprivileged_userns", "1", []syscall.Errno{syscall.EPERM, syscall.EACCES},
		"install Airbed's AppArmor profile, as the .deb does (see docs/install.md)"},
}

// explains goes by the cause's text, which is all that process 1 can send.
func (r restriction) explains(cause error) bool {
	value, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(r.key, ".", "/"))
	for _, errno := range r.errnos {
		if strings.TrimSpace(string(value)) == r.value && strings.Contains(cause.Error(), errno.Error()) {
			return true
		}
	}
	return false
}

// blocked says why the sandbox could not be made, and what to do about it.
func blocked(cause error) error {
	if os.Geteuid() == 0 {
		return &engine.HostError{
			Err:    fmt.Errorf("cannot make namespaces: %w", cause),
			Advice: "run it with sudo on the host itself or in a privileged container, or use --engine sim",
		}
	}
	setting, advice := "", fmt.Sprintf("run the same command with sudo and the whole path (sudo %s ...)", ownPath())
	for _, r := range restrictions {
		if r.explains(cause) {
			setting, advice = fmt.Sprintf(" (%s is %s)", r.key, r.value), advice+", or "+r.remedy
			break
		}
	}
	return &engine.HostError{
		Err:    fmt.Errorf("this host blocks user namespaces%s, which a run without root needs: %w", setting, cause),
		Advice: advice + ", or use --engine sim",
	}
}

// ownPath names this program to a shell. sudo has a PATH of its own (secure_path), which lacks the user's folders.
func ownPath() string {
	path, err := os.Executable()
	if err != nil {
		path = os.Args[0]
	}
	return shellword.Quote(path)
}
