package sandbox

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"airbed/testbed/internal/engine"
)

// A view is the files as programs see them: a mount namespace. The run's has the nodes' names in
// /etc/hosts, and shared memory of its own. A node's adds its interfaces in /sys, and its private folders.
type view struct {
	namespace *os.File
	// keep are the host's paths that stay in sight when a folder above them is emptied.
	keep []string
	// scratch has the devices of the file systems that belong to the view, where anything may be made.
	scratch []uint64
}

// enter takes the calling thread into the view for good.
func (v *view) enter() error {
	if err := unix.Unshare(unix.CLONE_FS); err != nil {
		return err
	}
	return unix.Setns(int(v.namespace.Fd()), unix.CLONE_NEWNS)
}

// branch takes the calling thread into a copy of the view that it is in.
func branch(keep []string) (*view, error) {
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		return nil, err
	}
	namespace, err := os.Open("/proc/thread-self/ns/mnt")
	return &view{namespace: namespace, keep: keep}, err
}

func newRunView(nodes []engine.Node, keep []string) (v *view, err error) {
	err = onSpareThread(func() error {
		if v, err = branch(keep); err != nil {
			return err
		}
		if err := v.nameNodes(nodes); err != nil {
			return fmt.Errorf("adding the nodes to %s: %w", hostsFile, err)
		}
		// A host that lacks either, or keeps the scenario right there, has nothing to be kept clean of.
		if _, err := os.Stat(sharedMemory); err == nil && !slices.Contains(keep, sharedMemory) {
			if err := v.empty(sharedMemory); err != nil {
				return fmt.Errorf("giving the run its own %s: %w", sharedMemory, err)
			}
		}
		_ = unix.Mount("mqueue", "/dev/mqueue", "mqueue", procFlags, "")
		return nil
	})
	return v, err
}

// newNodeView is called in the station's network namespace and the run's view.
func newNodeView(private, keep []string) (*view, error) {
	v, err := branch(keep)
	if err != nil {
		return nil, err
	}
	// A container that hides parts of /sys refuses this. Few programs need it, so they still run.
	_ = unix.Mount("sysfs", "/sys", "sysfs", procFlags, "")
	for _, folder := range slices.Sorted(slices.Values(private)) {
		if err := v.empty(filepath.Clean(folder)); err != nil {
			v.close()
			return nil, fmt.Errorf("making %s private: %w", folder, err)
		}
	}
	return v, nil
}

func (v *view) close() {
	if v != nil {
		v.namespace.Close()
	}
}

const hostsFile, sharedMemory = "/etc/hosts", "/dev/shm"

func (v *view) nameNodes(nodes []engine.Node) error {
	var text []byte
	for _, n := range nodes {
		text = fmt.Appendf(text, "%s %s\n", n.Addr, n.Name)
	}
	hosts, err := os.ReadFile(hostsFile)
	if errors.Is(err, fs.ErrNotExist) {
		hosts, err = []byte("127.0.0.1 localhost\n::1 localhost\n"), v.provide(hostsFile, false)
	}
	if err != nil {
		return err
	}
	// Only a file that is mounted somewhere can be bound, so it is in /dev for a moment.
	const temporary = "/dev/hosts"
	if err := unix.Mount("tmpfs", filepath.Dir(temporary), "tmpfs", 0, ""); err != nil {
		return err
	}
	err = os.WriteFile(temporary, append(text, hosts...), 0o644)
	if err == nil {
		err = errors.Join(os.Chmod(temporary, 0o644), unix.Mount(temporary, hostsFile, "", unix.MS_BIND, ""))
	}
	return errors.Join(err, unix.Unmount(filepath.Dir(temporary), unix.MNT_DETACH))
}

// empty covers a folder, which need not exist, with one in memory.
func (v *view) empty(folder string) error {
	err := v.provide(folder, true)
	if err == nil {
		folder, err = filepath.EvalSymlinks(folder)
	}
	if err != nil {
		return err
	}
	var kept []string
	for _, path := range v.keep {
		resolved, err := filepath.EvalSymlinks(path)
		for _, form := range []string{path, resolved} {
			if below, ok := strings.CutPrefix(form, folder+"/"); ok && err == nil {
				kept = append(kept, below)
			}
		}
	}
	slices.Sort(kept)
	return v.cover(folder, slices.Compact(kept), true)
}

// provide makes a folder or a file that is missing, without touching the host: the nearest folder that
// exists is replaced by one in memory, into which all of its entries are bound.
func (v *view) provide(path string, folder bool) error {
	var stat unix.Stat_t
	parent := path
	for errors.Is(unix.Stat(parent, &stat), unix.ENOENT) {
		parent = filepath.Dir(parent)
	}
	if parent == path {
		return nil
	}
	if !slices.Contains(v.scratch, stat.Dev) {
		entries, err := os.ReadDir(parent)
		if err != nil {
			return err
		}
		var names []string
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
		if err := v.cover(parent, names, false); err != nil {
			return err
		}
	}
	return create(path, folder)
}

func create(path string, folder bool) error {
	if _, err := os.Lstat(path); err == nil {
		return nil
	} else if folder {
		return os.MkdirAll(path, 0o755)
	}
	return errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, nil, 0o644))
}

// cover mounts a file system in memory over a folder, and brings back some paths within it: as what they
// lead to if follow is set, and else symbolic links as such.
func (v *view) cover(folder string, back []string, follow bool) error {
	below, err := unix.Open(folder, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(below)
	var stat unix.Stat_t
	if err := unix.Fstat(below, &stat); err != nil {
		return err
	}
	above, err := detachedFolder(stat.Mode&0o7777 | 0o700)
	if err != nil {
		return err
	}
	defer unix.Close(above)
	if err := errors.Join(unix.MoveMount(above, "", below, "", unix.MOVE_MOUNT_F_EMPTY_PATH|unix.MOVE_MOUNT_T_EMPTY_PATH), unix.Fstat(above, &stat)); err != nil {
		return err
	}
	v.scratch = append(v.scratch, stat.Dev)
	for _, name := range back {
		from, to := fmt.Sprintf("/proc/thread-self/fd/%d/%s", below, name), fmt.Sprintf("/proc/thread-self/fd/%d/%s", above, name)
		if err := bind(from, to, follow); ignoreMissing(err) != nil {
			return fmt.Errorf("keeping %s: %w", filepath.Join(folder, name), err)
		}
	}
	// A thread keeps its root when that is covered, until it enters the namespace again.
	return v.enter()
}

func bind(from, to string, follow bool) error {
	if target, err := os.Readlink(from); err == nil && !follow {
		return os.Symlink(target, to)
	}
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	if err := create(to, info.IsDir()); err != nil {
		return err
	}
	return unix.Mount(from, to, "", unix.MS_BIND|unix.MS_REC, "")
}
