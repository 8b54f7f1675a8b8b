package outside

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// The settings are those of namespaces made for the test. With a folder of /proc covered, the kernel
// makes a user namespace and then refuses a mount in it, as it does under Ubuntu's AppArmor policy.
func TestBlockedUserNamespacesAreExplained(t *testing.T) {
	t.Parallel()
	const (
		apparmor = "kernel.apparmor_restrict_unprivileged_userns"
		covered  = "mount -n -t tmpfs none /proc/sys/kernel && echo >/proc/sys/kernel/apparmor_restrict_unprivileged_userns "
	)
	for _, c := range []struct{ setup, says, not string }{
		{covered + "1", apparmor + " is 1", "max_user_namespaces"},
		{covered + "0", "mounting /proc", apparmor},
		{covered + "1 && echo 0 >/proc/sys/user/max_user_namespaces", "user.max_user_namespaces is 0", apparmor},
	} {
		for _, args := range [][]string{{"run", "scenario.yaml", "--out", "out"}, {"doctor"}} {
			r := newTrial(t, stubborn)
			r.cmd = r.command(args...)
			r.cmd.SysProcAttr = &syscall.SysProcAttr{
				Cloneflags: syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS, AmbientCaps: []uintptr{unix.CAP_SYS_RESOURCE, unix.CAP_SYS_ADMIN},
				UidMappings: []syscall.SysProcIDMap{{ContainerID: 1000, HostID: os.Geteuid(), Size: 1}},
				GidMappings: []syscall.SysProcIDMap{{ContainerID: 1000, HostID: os.Getegid(), Size: 1}},
			}
			r.through(c.setup).start().expect(3, "blocks user namespaces", c.says, "sudo "+airbed+" ...")
			if output := r.read("output"); strings.Contains(output, c.not) {
				t.Errorf("after %s, %s is blamed:\n%s", c.setup, c.not, output)
			}
			if _, err := os.Stat(r.out); err == nil {
				t.Error("a results folder was left")
			}
		}
	}
}
