// Runs HDFS on 127.0.0.1, and with the argument "yarn" also YARN, until it is stopped.
// It leaves the clients' settings in conf/, and then the address of HDFS in the file "address".

import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.MiniYARNCluster;

public class SmallHadoop {
    public static void main(String[] arguments) throws Exception {
        Thread.currentThread().setUncaughtExceptionHandler((thread, error) -> {
            error.printStackTrace();
            Runtime.getRuntime().halt(1); // the servers' threads would keep the process alive
        });
        Configuration conf = new YarnConfiguration();
        conf.set(MiniDFSCluster.HDFS_MINIDFS_BASEDIR, Path.of("hdfs").toAbsolutePath().toString());
        MiniDFSCluster hdfs = new MiniDFSCluster.Builder(conf).numDataNodes(1).build();
        hdfs.waitActive();
        Configuration clients = new Configuration(false);
        String address = "hdfs://127.0.0.1:" + hdfs.getNameNodePort();
        clients.set("fs.defaultFS", address);

        if (arguments.length > 0) {
            conf.set("yarn.resourcemanager.bind-host", "127.0.0.1");
            conf.set("yarn.nodemanager.bind-host", "127.0.0.1");
            conf.set("yarn.minicluster.yarn.nodemanager.resource.memory-mb", "32768");
            conf.set("yarn.scheduler.capacity.root.queues", "default");
            conf.set("yarn.scheduler.capacity.root.default.capacity", "100");
            conf.set("yarn.scheduler.capacity.maximum-am-resource-percent", "1");
            conf.set("yarn.scheduler.maximum-allocation-mb", "16384");
            conf.set("yarn.nodemanager.disk-health-checker.enable", "false");
            conf.set("yarn.nodemanager.vmem-check-enabled", "false");
            MiniYARNCluster yarn = new MiniYARNCluster("yarn", 1, 1, 1);
            yarn.init(conf);
            yarn.start();
            yarn.waitForNodeManagersToConnect(60_000);
            for (String service : new String[] {"address", "scheduler.address", "webapp.address"}) {
                String key = "yarn.resourcemanager." + service;
                clients.set(key, yarn.getConfig().get(key));
            }
            Runtime.getRuntime().addShutdownHook(new Thread(yarn::stop));
        }

        Path folder = Files.createDirectories(Path.of("conf"));
        for (String name : new String[] {"core-site.xml", "yarn-site.xml"}) {
            try (OutputStream file = Files.newOutputStream(folder.resolve(name))) {
                clients.writeXml(file);
            }
        }
        Files.move(Files.writeString(Path.of("draft"), address), Path.of("address"));
        Thread.currentThread().join();
    }
}
