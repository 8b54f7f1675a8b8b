# A Linux VM with Airbed installed, for libvirt or VirtualBox. docs/install.md says how to use it.
require "digest"

Vagrant.configure("2") do |config|
  cpus = Integer(ENV.fetch("AIRBED_CPUS", 2))
  memory = Integer(ENV.fetch("AIRBED_MEMORY_MB", 4096))
  own_box = ENV.fetch("AIRBED_BOX", "")

  # Each comes from its maker's own site, and none from a registry.
  boxes = {
    "libvirt" => "https://download.fedoraproject.org/pub/fedora/linux/releases/44/Cloud/x86_64/images/" \
                 "Fedora-Cloud-Base-Vagrant-libvirt-44-1.7.x86_64.vagrant.libvirt.box",
    "virtualbox" => "https://cloud-images.ubuntu.com/jammy/current/jammy-server-cloudimg-amd64-vagrant.box",
  }

  # A box is a URL, a file, or the name of one that has been added. Vagrant keeps what it has fetched
  # by name, so each address gets a name of its own.
  use_box = lambda do |vm, box|
    if box.include?("://") || box.end_with?(".box")
      vm.box_url = url = box.include?("://") ? box : File.expand_path(box, __dir__)
      vm.box = "airbed-#{Digest::SHA256.hexdigest(url)[0, 12]}"
    else
      vm.box = box
    end
  end
  use_box.call(config.vm, own_box) unless own_box.empty?

  boxes.each do |provider, box|
    config.vm.provider provider do |vm, override|
      use_box.call(override.vm, box) if own_box.empty?
      vm.cpus = cpus
      vm.memory = memory
    end
  end

  config.vm.box_check_update = false
  config.vm.hostname = "airbed"
  config.vm.synced_folder ".", "/vagrant", type: "rsync",
    rsync__exclude: %w[.cache/ bin/ dist/ results/ *.box]

  # For `airbed run --live 0.0.0.0:8080`. Only the host itself can reach it.
  config.vm.network "forwarded_port", guest: 8080, host: 8080, host_ip: "127.0.0.1"

  # Through bash, since a checkout on Windows has no executable bit.
  config.vm.provision "shell", inline: "bash /vagrant/scripts/provision"
end
