<?xml version="1.0" encoding="UTF-8"?>
<!-- For Checkstyle alone: mvn -f hosts/java/pom.xml checkstyle:check. The host builds with javac. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>dev.flinkagent</groupId>
  <artifactId>flink-agent-java-host</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <properties>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>
  <build>
    <plugins>
      <plugin>
        <artifactId>maven-checkstyle-plugin</artifactId>
        <version>3.6.0</version>
        <configuration>
          <configLocation>google_checks.xml</configLocation>
          <violationSeverity>warning</violationSeverity>
          <sourceDirectories>
            <directory>${project.basedir}/src</directory>
            <directory>${project.basedir}/../../examples</directory>
          </sourceDirectories>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
