package sandbox

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"syscall"
)

// GiveBack makes dir, and what root made in it, the property of the user who called sudo. Without
// sudo it does nothing. It follows no link, so nothing outside dir changes hands.
func GiveBack(dir string) error {
	uid, uidErr := strconv.Atoi(os.Getenv("SUDO_UID"))
	gid, gidErr := strconv.Atoi(os.Getenv("SUDO_GID"))
	if os.Geteuid() != 0 || uidErr != nil || gidErr != nil {
		return nil
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	err = fs.WalkDir(root.FS(), ".", func(path string, _ fs.DirEntry, err error) error {
		if err == nil {
			err = giveBack(root, path, uid, gid)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("giving %s to user %d: %w", dir, uid, err)
	}
	return nil
}

func giveBack(root *os.Root, path string, uid, gid int) error {
	info, err := root.Lstat(path)
	if err != nil {
		return err
	}
	if stat := info.Sys().(*syscall.Stat_t); stat.Uid != 0 || !info.IsDir() && stat.Nlink > 1 {
		return nil
	}
	err = root.Lchown(path, uid, gid)
	// The file system has no owners, or this is a user namespace, where the files are the caller's.
	if errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.ENOTSUP) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}
